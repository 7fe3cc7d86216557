import { closeForm, openForm } from '../shared/editor/form';
import { labelStyle, type Properties, textOf } from '../shared/editor/node';
import { parseChat } from '../../src/channels/telegram/ids';
import { parsedBy } from '../shared/editor/validators';

RED.nodes.registerType<Properties>('herald-telegram-in', {
  category: 'Herald',
  color: '#a9d6f0',
  icon: 'herald-telegram-in.svg',
  inputs: 0,
  outputs: 1,
  defaults: {
    name: { value: '' },
    config: { value: '', type: 'herald-telegram-config', required: true },
    allowedSenders: {
      value: '',
      validate: parsedBy('allowedSenders', parseChat, 'herald-telegram-config.invalidChat', true),
    },
    allowGroups: { value: true },
    includeMedia: { value: false },
  },
  paletteLabel: 'telegram in',
  label() {
    return textOf(this.name) || this._('herald-telegram-in.name');
  },
  labelStyle,
  oneditprepare() {
    openForm(this);
  },
  oneditsave: closeForm,
  oneditcancel: closeForm,
  oneditdelete: closeForm,
});
