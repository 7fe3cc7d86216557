import { closeForm, openForm } from '../shared/editor/form';
import { labelStyle, type Properties, textOf, type Translator } from '../shared/editor/node';
import { addSidebar, removeSidebar } from './editor/sidebar';

RED.nodes.registerType<Properties>('herald-outbox', {
  category: 'Herald',
  color: '#c5d8dc',
  icon: 'herald-outbox.svg',
  inputs: 1,
  outputs: 1,
  defaults: { name: { value: '' }, operation: { value: 'replay' } },
  paletteLabel: 'outbox',
  label() {
    return textOf(this.name) || this._('herald-outbox.name');
  },
  labelStyle,
  oneditprepare() {
    openForm(this);
  },
  oneditsave: closeForm,
  oneditcancel: closeForm,
  oneditdelete: closeForm,
  onpaletteadd(this: Translator) {
    addSidebar(this);
  },
  onpaletteremove: removeSidebar,
});
