import { closeForm, openForm } from '../shared/editor/form';
import { labelStyle, type Properties, textOf } from '../shared/editor/node';
import { permissionKeys, validator } from '../shared/editor/validators';

RED.nodes.registerType<Properties>('herald-staff-auth', {
  category: 'Herald',
  color: '#b9c8f0',
  icon: 'herald-staff-auth.svg',
  inputs: 1,
  outputs: 2,
  defaults: {
    name: { value: '' },
    config: { value: '', type: 'herald-staff-config', required: true },
    source: { value: 'token' },
    tokenProperty: { value: 'token' },
    permissions: { value: '', validate: permissionKeys('permissions') },
    roles: {
      value: '',
      validate: validator(
        'roles',
        (value) => !/^(\s*(owner|staff)\s*([,;]|$))*$/i.test(value) && 'herald-staff-auth.invalidRoles',
      ),
    },
  },
  paletteLabel: 'staff auth',
  label() {
    return textOf(this.name) || textOf(this.permissions) || this._('herald-staff-auth.name');
  },
  labelStyle,
  outputLabels(index) {
    return this._(index === 0 ? 'herald-staff-auth.allowed' : 'herald-staff-auth.denied');
  },
  oneditprepare() {
    openForm(this);
  },
  oneditsave: closeForm,
  oneditcancel: closeForm,
  oneditdelete: closeForm,
});
