import assert from 'node:assert/strict';
import { Editor } from '../support/browser.mjs';
import { sharedNodeRed } from '../support/node-red.mjs';
import { describeWith } from '../support/resources.mjs';
import { PASSWORD, SmtpServer, USER } from '../support/smtp.mjs';

describeWith(['chromium', 'openssl'], 'the email nodes in the editor', () => {
  it('adds a node, fills in and tests its account, previews, deploys and sends', async () => {
    const [red, smtp] = [await sharedNodeRed(), await SmtpServer.start({ security: 'starttls' })];
    await red.deploy([]);
    const editor = await Editor.open(red);
    const { page } = editor;
    const id = await editor.add('email-out');
    await editor.edit(id);

    await page.locator('#node-input-btn-config-add').click();
    await editor.field('smtpHost').waitFor();
    await editor.settled();
    await editor.fill({
      userid: USER,
      password: 'wrong',
      smtpHost: '127.0.0.1',
      smtpSecurity: 'starttls',
      smtpPort: smtp.port,
    });
    await editor.field('test').click();
    await page.getByText('SMTP: 127.0.0.1 refused the login').waitFor();
    await editor.fill({ password: PASSWORD });
    await editor.field('test').click();
    await page.getByText('SMTP: connected, and the login works.').waitFor();
    await editor.close();

    await editor.fill({
      to: 'ops@example.test',
      subject: 'Alert: {{ topic }}',
      sample: '{"topic": "Pump", "payload": "<b>dry</b>"}',
    });
    await editor.type('template', 'It is\n{{ msg.payload }}');
    await page.getByText('line 2: Write {{ payload }}').waitFor();
    await editor.type('template', 'It is {{ payload }}');
    await page.locator('[data-preview="template"]').getByText('It is <b>dry</b>').waitFor();
    await page.locator('[data-preview="subject"]').getByText('Alert: Pump').waitFor();
    await editor.tab('HTML');
    await editor.type('html', '<h1>{{ payload }}</h1>');
    await page.frameLocator('[data-preview="html"] iframe').getByRole('heading', { name: '<b>dry</b>' }).waitFor();
    await editor.close();
    await editor.deploy();

    red.send(id, { topic: 'Pump', payload: 'wet' });
    const { subject, text, html, sender } = await smtp.mails.next();
    assert.deepEqual([subject, text, html.trim(), sender], ['Alert: Pump', 'It is wet', '<h1>wet</h1>', USER]);
    await page.locator('.red-ui-flow-node-status-label', { hasText: '0 (0/1) smtp' }).waitFor();
  });

  it('fills in presets, marks wrong fields, and saves left-out properties as their defaults', async () => {
    const red = await sharedNodeRed();
    await red.deploy([
      { id: 'account', type: 'email-config', smtpHost: '127.0.0.1' },
      { id: 'out', type: 'email-out', config: 'account', retryFor: '${RETRY}' },
    ]);
    const editor = await Editor.open(red);
    const values = (...names) => Promise.all(names.map((name) => editor.field(name).inputValue()));

    await editor.edit('out');
    await editor.close();
    const { valid, template, allowMsgTemplate, onUnknown, retryFor } = await editor.node('out');
    assert.deepEqual(
      [valid, template, allowMsgTemplate, onUnknown, retryFor],
      [true, '{{ payload }}', true, 'resend', '${RETRY}'],
    );
    await editor.edit('out');
    await editor.fill({ to: 'nobody' });
    await editor.tab('Delivery');
    await editor.fill({ queue: '0' });
    assert.equal(await editor.page.locator('.herald-form .input-error').count(), 2);
    await editor.close();
    assert.equal((await editor.node('out')).valid, false);

    await editor.edit('account');
    await editor.fill({ preset: 'gmail' });
    assert.deepEqual(await values('smtpHost', 'smtpSecurity', 'inHost'), ['smtp.gmail.com', 'tls', 'imap.gmail.com']);
    await editor.tab('Receiving');
    await editor.fill({ protocol: 'pop3' });
    assert.deepEqual(await values('inHost'), ['pop.gmail.com']);
    await editor.fill({ preset: 'microsoft365' });
    assert.deepEqual(await values('smtpHost', 'smtpSecurity', 'authType'), [
      'smtp.office365.com',
      'starttls',
      'xoauth2',
    ]);
    assert.deepEqual(
      [await editor.field('password').isVisible(), await editor.field('tokenPath').isVisible()],
      [false, true],
    );
    await editor.close();
    assert.equal((await editor.node('account')).verifyTls, true);
  });
});
