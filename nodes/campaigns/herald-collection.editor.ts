import { closeForm, openForm } from '../shared/editor/form';
import { labelStyle, type Properties, textOf } from '../shared/editor/node';

RED.nodes.registerType<Properties>('herald-collection', {
  category: 'Herald',
  color: '#d8b8e8',
  icon: 'herald-collection.svg',
  inputs: 1,
  outputs: 1,
  defaults: {
    name: { value: '' },
    config: { value: '', type: 'herald-campaign-config', required: true },
    collection: { value: 'contacts', required: true },
    action: { value: 'upsert' },
    key: { value: '' },
    encoding: { value: '' },
    dateOrder: { value: 'auto' },
    decimal: { value: 'auto' },
  },
  paletteLabel: 'collection',
  label() {
    return textOf(this.name) || textOf(this.collection) || this._('herald-collection.name');
  },
  labelStyle,
  oneditprepare() {
    openForm(this);
  },
  oneditsave: closeForm,
  oneditcancel: closeForm,
  oneditdelete: closeForm,
});
