import { parseAddresses } from '../../src/channels/email/addresses';
import { composeMail } from '../../src/channels/email/compose';
import { htmlToText } from '../../src/channels/email/html-text';
import { SmtpChannel } from '../../src/channels/email/smtp-channel';
import { compileTemplate } from '../../src/template/template';
import { borrow } from '../shared/config-node';
import { runNode } from '../shared/lifecycle';
import { createOutNode } from '../shared/out-node';
import type { Start } from '../shared/red';
import { readSettings, text, verbatim } from '../shared/settings';
import { surroundingsOf } from '../shared/surroundings';
import type { EmailAccount } from './account';

const SETTINGS = {
  to: text(),
  cc: text(),
  bcc: text(),
  replyTo: text(),
  subject: verbatim('{{ topic }}'),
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
    const renderSubject = compileTemplate(settings.subject, 'text', 'Subject');
    const renderHtml = compileTemplate(settings.html, 'html', 'HTML');
    const surroundings = surroundingsOf(RED, node);
    // With HTML and no text template of its own, the text part would be the raw payload. The HTML says it better.
    const ownText =
      typeof properties.template === 'string' && !/^\s*({{\s*payload\s*}})?\s*$/.test(properties.template);

    const out = createOutNode(RED, node, properties, tools, {
      channel: new SmtpChannel(pool),
      mode: 'smtp',
      destination: 'text',
      onUnknown: 'resend',
      compose(msg, text, rules) {
        const html = renderHtml(msg, surroundings).trim() || undefined;
        if (html && !ownText && !msg.template) text = htmlToText(html);
        return composeMail(msg, { from, defaults, subject: renderSubject(msg, surroundings), text, html }, rules);
      },
    });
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
