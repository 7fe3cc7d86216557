import { closeForm, openForm } from '../shared/editor/form';
import { type Credentials, type Properties, textOf } from '../shared/editor/node';
import { decimal, REQUIRED } from '../shared/editor/validators';

RED.nodes.registerType<Properties, Credentials>('herald-slack-config', {
  category: 'config',
  icon: 'herald-slack-out.svg',
  defaults: {
    name: { value: '' },
    timeout: { value: 60, validate: decimal('timeout', 1, 600) },
  },
  credentials: { webhookUrl: REQUIRED.password },
  label() {
    return textOf(this.name) || this._('herald-slack-config.name');
  },
  oneditprepare() {
    openForm(this);
  },
  oneditsave: closeForm,
  oneditcancel: closeForm,
  oneditdelete: closeForm,
});
