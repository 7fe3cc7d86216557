import { closeForm, openForm } from '../shared/editor/form';
import { type Credentials, type Properties, textOf } from '../shared/editor/node';
import { decimal, url, REQUIRED } from '../shared/editor/validators';

RED.nodes.registerType<Properties, Credentials>('herald-sms-config', {
  category: 'config',
  icon: 'herald-sms-out.svg',
  defaults: {
    name: { value: '' },
    from: { value: '', required: true },
    baseUrl: { value: 'https://api.twilio.com', validate: url('baseUrl') },
    webhookPath: { value: '/sms/webhook' },
    publicUrl: { value: '', validate: url('publicUrl') },
    timeout: { value: 60, validate: decimal('timeout', 1, 600) },
  },
  credentials: { accountSid: REQUIRED.text, authToken: REQUIRED.password },
  label() {
    return textOf(this.name) || this._('herald-sms-config.name');
  },
  oneditprepare() {
    openForm(this);
  },
  oneditsave: closeForm,
  oneditcancel: closeForm,
  oneditdelete: closeForm,
});
