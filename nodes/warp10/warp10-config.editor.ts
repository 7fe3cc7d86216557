import { closeForm, openForm } from '../shared/editor/form';
import { type Credentials, type Properties, textOf } from '../shared/editor/node';
import { url } from '../shared/editor/validators';

RED.nodes.registerType<Properties, Credentials>('warp10-config', {
  category: 'config',
  icon: 'warpscript.svg',
  defaults: {
    name: { value: '' },
    url: { value: '', required: true, validate: url('url') },
  },
  credentials: { readToken: { type: 'password' }, writeToken: { type: 'password' } },
  label() {
    return textOf(this.name) || this._('warp10-config.name');
  },
  oneditprepare() {
    openForm(this);
  },
  oneditsave: closeForm,
  oneditcancel: closeForm,
  oneditdelete: closeForm,
});
