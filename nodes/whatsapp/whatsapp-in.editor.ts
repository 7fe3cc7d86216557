import { closeForm, openForm } from '../shared/editor/form';
import { labelStyle, type Properties, textOf } from '../shared/editor/node';
import { saveOutputs } from '../shared/editor/status-output';
import { parsedBy } from '../shared/editor/validators';
import { parseChat } from '../../src/channels/whatsapp/ids';

RED.nodes.registerType<Properties>('whatsapp-in', {
  category: 'Herald',
  color: '#a6dcb0',
  icon: 'herald-whatsapp-in.svg',
  inputs: 0,
  outputs: 1,
  defaults: {
    name: { value: '' },
    config: { value: '', type: 'whatsapp-config', required: true },
    allowedSenders: {
      value: '',
      validate: parsedBy('allowedSenders', parseChat, 'whatsapp-config.invalid.chat', true),
    },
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
    return this._(index === 0 ? 'herald.editor.messages' : 'herald.editor.statuses');
  },
  oneditprepare() {
    openForm(this);
  },
  oneditsave: saveOutputs,
  oneditcancel: closeForm,
  oneditdelete: closeForm,
});
