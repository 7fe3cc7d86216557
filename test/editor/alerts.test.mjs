import assert from 'node:assert/strict';
import { NODE_RED_5 } from '../../scripts/node-red-5.mjs';
import { Editor } from '../support/browser.mjs';
import { NodeRed } from '../support/node-red.mjs';
import { describeWith } from '../support/resources.mjs';

describeWith(['chromium'], 'the alert node in the editor', () => {
  it('edits rules in a list, tests them on pasted lines, deploys and fires', async () => {
    const red = await NodeRed.start(NODE_RED_5);
    const rate = {
      name: 'Spike',
      match: 'timeout',
      flags: 'i',
      rateThreshold: { shortWindowMs: 1500, longWindowMs: 600_000, multiplier: 2.5 },
      templates: { slack: 'x' },
    };
    const alert = red.watch({ type: 'herald-alert', rules: [rate] });
    await red.deploy([alert]);
    const editor = await Editor.open(red, { colorScheme: 'dark' });
    const { page } = editor;
    await editor.edit(alert.id);

    await page.locator('.herald-rules .red-ui-editableList-addButton').click();
    const row = page.locator('.herald-rule').nth(1);
    const field = (name) => row.locator(`[data-field="${name}"]`);
    await field('name').fill('Logins');
    await field('match').fill('login (failed');
    assert.equal(await row.locator('.input-error').count(), 1);
    await field('match').fill('/login failed/i');
    await field('severity').selectOption('critical');
    await field('when').selectOption('threshold');
    await field('count').fill('2');
    await field('windowMs').fill('90');
    await row.getByText('More').click();
    await field('template-sms').fill('{{ count }} logins');
    await editor.screenshot('alert-rules', '.red-ui-tray');

    await editor.tab('Test');
    await editor.fill({ sample: 'Login failed for <b>ada</b>\nall is well\nLOGIN FAILED after a TIMEOUT' });
    await page.getByText('2 matches in 90 s.').waitFor();
    assert.deepEqual(await page.locator('.herald-tested b').allInnerTexts(), ['Logins', 'no match', 'Spike, Logins']);
    await editor.screenshot('alert-test', '.red-ui-tray');
    await editor.close();
    const { rules, valid } = await editor.node(alert.id);
    assert.deepEqual(
      [valid, rules[0].rateThreshold, rules[0].flags, rules[0].templates],
      [true, rate.rateThreshold, 'i', rate.templates],
    );
    assert.deepEqual(
      [rules[1].threshold, rules[1].templates],
      [{ count: 2, windowMs: 90_000 }, { sms: '{{ count }} logins' }],
    );

    await editor.deploy();
    await alert.status(/2 rule/);
    alert.send({ payload: ['login failed', 'login failed'] });
    assert.equal((await alert.output.next()).severity, 'critical');
  });
});
