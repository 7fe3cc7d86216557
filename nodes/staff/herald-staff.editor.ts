import { closeForm, openForm } from '../shared/editor/form';
import { labelStyle, type Properties, textOf } from '../shared/editor/node';
import { permissionKeys } from '../shared/editor/validators';

RED.nodes.registerType<Properties>('herald-staff', {
  category: 'Herald',
  color: '#b9c8f0',
  icon: 'herald-staff.svg',
  inputs: 1,
  outputs: 1,
  defaults: {
    name: { value: '' },
    config: { value: '', type: 'herald-staff-config', required: true },
    operation: { value: 'recipients' },
    channel: { value: 'email' },
    permissions: { value: '', validate: permissionKeys('permissions') },
    role: { value: 'any' },
  },
  paletteLabel: 'staff',
  label() {
    return textOf(this.name) || this._('herald-staff.name');
  },
  labelStyle,
  oneditprepare() {
    openForm(this);
  },
  oneditsave: closeForm,
  oneditcancel: closeForm,
  oneditdelete: closeForm,
});
