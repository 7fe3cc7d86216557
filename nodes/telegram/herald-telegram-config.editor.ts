import { closeForm, openForm } from '../shared/editor/form';
import { type Credentials, type Properties, textOf } from '../shared/editor/node';
import { decimal, url, REQUIRED } from '../shared/editor/validators';

RED.nodes.registerType<Properties, Credentials>('herald-telegram-config', {
  category: 'config',
  icon: 'herald-telegram-out.svg',
  defaults: {
    name: { value: '' },
    baseUrl: { value: 'https://api.telegram.org', validate: url('baseUrl') },
    timeout: { value: 60, validate: decimal('timeout', 1, 600) },
  },
  credentials: { token: REQUIRED.password },
  label() {
    return textOf(this.name) || this._('herald-telegram-config.name');
  },
  oneditprepare() {
    openForm(this);
  },
  oneditsave: closeForm,
  oneditcancel: closeForm,
  oneditdelete: closeForm,
});
