import { closeForm, openForm } from '../shared/editor/form';
import { labelStyle, type Properties, textOf } from '../shared/editor/node';
import { OUT } from '../shared/editor/out-fields';
import { attachPreviews } from '../shared/editor/preview';
import { validator } from '../shared/editor/validators';

RED.nodes.registerType<Properties>('herald-discord-out', {
  category: 'Herald',
  color: '#bcc2f5',
  icon: 'herald-discord-out.svg',
  align: 'right',
  inputs: 1,
  outputs: 1,
  defaults: {
    name: { value: '' },
    config: { value: '', type: 'herald-discord-config', required: true },
    threadId: {
      value: '',
      validate: validator('threadId', (value) => /\D/.test(value) && 'herald-discord-out.invalidThread'),
    },
    allowMentions: { value: false },
    template: OUT.template,
    sample: OUT.sample,
    queue: OUT.queue,
    retryFor: OUT.retryFor,
    onUnknown: { value: 'resend' },
    rateLimit: OUT.rateLimit,
    ratePeriod: OUT.ratePeriod,
    maxBacklog: OUT.maxBacklog,
    allowMsgTemplate: { value: true },
    allowFiles: { value: false },
    allowUrls: { value: false },
  },
  paletteLabel: 'discord out',
  label() {
    return textOf(this.name) || this._('herald-discord-out.name');
  },
  labelStyle,
  outputLabels() {
    return this._('herald.editor.delivered');
  },
  oneditprepare() {
    openForm(this);
    attachPreviews(this, [{ name: 'template', destination: 'discord', fallback: OUT.template.value }]);
  },
  oneditsave: closeForm,
  oneditcancel: closeForm,
  oneditdelete: closeForm,
});
