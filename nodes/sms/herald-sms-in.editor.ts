import { closeForm, openForm } from '../shared/editor/form';
import { labelStyle, type Properties, textOf } from '../shared/editor/node';
import { parseNumber } from '../../src/channels/phone';
import { saveOutputs } from '../shared/editor/status-output';
import { parsedBy } from '../shared/editor/validators';

RED.nodes.registerType<Properties>('herald-sms-in', {
  category: 'Herald',
  color: '#f3b8b8',
  icon: 'herald-sms-in.svg',
  inputs: 0,
  outputs: 1,
  defaults: {
    name: { value: '' },
    config: { value: '', type: 'herald-sms-config', required: true },
    allowedSenders: {
      value: '',
      validate: parsedBy('allowedSenders', parseNumber, 'herald-sms-config.invalidNumber', true),
    },
    includeMedia: { value: false },
    includeStatuses: { value: false },
    outputs: { value: 1 },
  },
  paletteLabel: 'sms in',
  label() {
    return textOf(this.name) || this._('herald-sms-in.name');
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
