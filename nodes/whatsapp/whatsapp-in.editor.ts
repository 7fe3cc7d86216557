import { closeForm, openForm } from '../shared/editor/form';
import { labelStyle, type Properties, textOf, valueOf } from '../shared/editor/node';
import { chats } from './editor/chats';

RED.nodes.registerType<Properties>('whatsapp-in', {
  category: 'Herald',
  color: '#a6dcb0',
  icon: 'herald-whatsapp-in.svg',
  inputs: 0,
  outputs: 1,
  defaults: {
    name: { value: '' },
    config: { value: '', type: 'whatsapp-config', required: true },
    allowedSenders: { value: '', validate: chats('allowedSenders', /[,;\r\n]/) },
    allowGroups: { value: true },
    includeOwn: { value: false },
    includeMedia: { value: false },
    includeStatuses: { value: false },
    outputs: { value: 1 },
  },
  paletteLabel: 'whatsapp in',
  label() {
    return textOf(this.name) || this._('whatsapp-in.name');
  },
  labelStyle,
  outputLabels(index) {
    return this._(index === 0 ? 'whatsapp-in.messages' : 'whatsapp-in.statuses');
  },
  oneditprepare() {
    openForm(this);
  },
  oneditsave() {
    Object.assign(this, { outputs: valueOf(this, 'includeStatuses') === 'true' ? 2 : 1 });
    closeForm.call(this);
  },
  oneditcancel: closeForm,
  oneditdelete: closeForm,
});
