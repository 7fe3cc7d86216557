import { createMailbox } from './dovecot.mjs';
import { sharedNodeRed } from './node-red.mjs';
import { SmtpServer } from './smtp.mjs';

/** Deploys an `email-out` against an SMTP server, given as such or by its options. */
export async function sending({ server, account, node, red, more = [] } = {}) {
  red ??= await sharedNodeRed();
  const smtp = server instanceof SmtpServer ? server : await SmtpServer.start(server);
  const config = smtp.config(account);
  const out = red.watch({ type: 'email-out', config: config.id, to: 'ops@example.test', ...node });
  const flow = [config, out, more];
  await red.deploy(flow);
  return { red, smtp, out, config, flow };
}

/** Deploys an `email-in` against a mailbox on Dovecot. */
export async function receiving({ mailbox, account, node, red } = {}) {
  red ??= await sharedNodeRed();
  mailbox ??= await createMailbox();
  const config = mailbox.config(account);
  const inbox = red.watch({ type: 'email-in', config: config.id, ...node });
  const flow = [config, inbox];
  await red.deploy(flow);
  const topics = async (count) => (await inbox.output.atLeast(count)).map(({ topic }) => topic);
  /** Runs one whole pass, after which whatever was to be emitted has been. */
  const check = async (msg = {}) => {
    const done = inbox.completed.items.length;
    inbox.send(msg);
    await inbox.completed.atLeast(done + 1);
    return topics(0);
  };
  return { red, mailbox, inbox, flow, topics, check, ready: () => inbox.status(/listening|polling|ready/) };
}
