import { once } from 'node:events';
import { simpleParser } from 'mailparser';
import { SMTPServer } from 'smtp-server';

/** An SMTP server on loopback that takes any mail and gives it to `show`. Resolves with its port. */
export async function startInbox(show) {
  const server = new SMTPServer({
    disabledCommands: ['AUTH', 'STARTTLS'],
    disableReverseLookup: true,
    onData(stream, _session, callback) {
      simpleParser(stream).then(({ subject, from, to, text, html }) => {
        show({ subject, from: from?.text, to: to?.text, text, html });
        callback();
      }, callback);
    },
  });
  server.on('error', (error) => console.warn(`Demo inbox: ${error.message}`));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return server.server.address().port;
}
