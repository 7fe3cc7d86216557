import assert from 'node:assert/strict';
import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { createMailbox } from '../../support/dovecot.mjs';
import { receiving } from '../../support/email-flows.mjs';
import { describeSamples, describeWith } from '../../support/resources.mjs';

/** A field that the expectation leaves out is not checked. */
function compare(msg, { subject, from, attachments, snippet, snippetIn, missingHeaders }) {
  if (subject !== undefined) assert.equal(msg.topic.trim(), subject ?? '');
  if (from !== undefined) assert.equal(msg.from ?? null, from);
  if (snippet) assert.ok(msg[snippetIn === 'html' ? 'html' : 'payload'].includes(snippet), `no "${snippet}"`);
  if (snippet) assert.notEqual(msg.payload.trim(), '');
  if (missingHeaders) {
    assert.deepEqual(
      ['Date', 'From', 'Message-ID'].filter((name) => !(name.toLowerCase() in msg.header)),
      missingHeaders,
    );
    assert.equal(msg.date === undefined, missingHeaders.includes('Date'));
  }
  const rest = [...msg.attachments];
  for (const { filename, sha256, sha256Crlf } of attachments ?? []) {
    const index = rest.findIndex((found) => {
      const hash = createHash('sha256').update(found.content).digest('hex');
      return (!filename || found.filename === filename) && (!sha256 || hash === (sha256Crlf ?? sha256));
    });
    assert.notEqual(index, -1, `no attachment ${filename}`);
    rest.splice(0, index + 1);
  }
}

describeWith(['openssl', 'dovecot'], 'email-in with real mail', () => {
  describeSamples('samples/mail', 'the public samples', (folder) => {
    for (const protocol of ['imap', 'pop3']) {
      it(`all agree with their expected values by ${protocol}`, async () => {
        const expected = Object.entries(JSON.parse(readFileSync(join(folder, 'expected.json'))));
        const mailbox = await createMailbox();
        for (const [name] of expected) mailbox.deliver(readFileSync(join(folder, name)));
        const { inbox, check } = await receiving({ mailbox, account: { protocol }, node: { start: 'existing' } });
        assert.equal((await check()).length, expected.length);
        const problems = expected.flatMap(([name, fields], index) => {
          try {
            return compare(inbox.output.items[index], fields) ?? [];
          } catch (error) {
            return `${name}: ${error.message}`;
          }
        });
        assert.deepEqual(problems, []);
      });
    }
  });
});
