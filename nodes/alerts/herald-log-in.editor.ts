import { closeForm, openForm } from '../shared/editor/form';
import { labelStyle, type Properties, textOf } from '../shared/editor/node';
import { integer } from '../shared/editor/validators';

RED.nodes.registerType<Properties>('herald-log-in', {
  category: 'Herald',
  color: '#e8cf9e',
  icon: 'herald-log-in.svg',
  inputs: 0,
  outputs: 1,
  defaults: {
    name: { value: '' },
    path: { value: '', required: true },
    start: { value: 'end' },
    emit: { value: 'line' },
    encoding: { value: 'auto' },
    maxLineLength: { value: 16_000, validate: integer('maxLineLength', 10, 1_000_000) },
    joinTraces: { value: false },
  },
  paletteLabel: 'log in',
  label() {
    return textOf(this.name) || textOf(this.path).split(/[\\/]/).pop() || this._('herald-log-in.name');
  },
  labelStyle,
  oneditprepare() {
    openForm(this);
  },
  oneditsave: closeForm,
  oneditcancel: closeForm,
  oneditdelete: closeForm,
});
