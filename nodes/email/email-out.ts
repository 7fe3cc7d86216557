import { parseAddresses } from '../../src/channels/email/addresses';
import { emailSender } from '../../src/channels/email/sender';
import { borrow } from '../shared/config-node';
import { runNode } from '../shared/lifecycle';
import { createOutNode } from '../shared/out-node';
import type { Start } from '../shared/red';
import { readSettings, text, verbatim } from '../../src/settings';
import { surroundingsOf } from '../shared/surroundings';
import type { EmailAccount } from './account';

const SETTINGS = {
  to: text(),
  cc: text(),
  bcc: text(),
  replyTo: text(),
  subject: verbatim(),
  html: verbatim(),
};

export const start: Start = (RED, node, properties) =>
  runNode(RED, node, (tools) => {
    const account = borrow<EmailAccount>(RED, properties.config, 'email-config', tools);
    const { pool, from } = account.sending();
    const settings = readSettings(SETTINGS, properties);
    const defaults = {
      to: parseAddresses(settings.to, 'To'),
      cc: parseAddresses(settings.cc, 'Cc'),
      bcc: parseAddresses(settings.bcc, 'Bcc'),
      replyTo: parseAddresses(settings.replyTo, 'Reply-To'),
    };
    const surroundings = surroundingsOf(RED, node);
    const sender = emailSender(pool, { from, defaults, subject: settings.subject, html: settings.html }, surroundings);
    const out = createOutNode(RED, node, properties, tools, { ...sender, mode: 'smtp' });
    account.on('token', out.resume);

    return {
      input(msg) {
        account.takeToken(msg);
        return out.input(msg);
      },
      close(removed) {
        account.off('token', out.resume);
        return out.close(removed);
      },
    };
  });
