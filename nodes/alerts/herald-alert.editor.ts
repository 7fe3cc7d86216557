import { TIME_OF_DAY } from '../../src/weekdays';
import { closeForm, openForm } from '../shared/editor/form';
import { type EditedNode, labelStyle, type Properties, textOf, valueOf } from '../shared/editor/node';
import { decimal, validator } from '../shared/editor/validators';
import { problemOf, type RuleData } from './editor/rule-data';
import { attachRuleList, readRules } from './editor/rule-list';
import { attachTestBox } from './editor/test-box';

/** Node-RED shows the text that a validator returns, provided that it declares both parameters. */
function validateRules(this: EditedNode, value: unknown, options?: unknown): boolean {
  void options;
  const rules = (Array.isArray(value) ? value : []) as RuleData[];
  const problem =
    rules.length === 0 && !valueOf(this, 'rulesFile')
      ? 'none'
      : rules.map((rule) => problemOf(rule, rules)).find(Boolean);
  return !problem || (this._(`herald-alert.invalid.${problem}`) as unknown as boolean);
}

const timeOfDay = (name: string): ReturnType<typeof validator> =>
  validator(
    name,
    (value, node) => valueOf(node, 'quietFrom').trim() !== '' && !TIME_OF_DAY.test(value) && 'herald.invalid.time',
  );

RED.nodes.registerType<Properties>('herald-alert', {
  category: 'Herald',
  color: '#f0b96f',
  icon: 'herald-alert.svg',
  inputs: 1,
  outputs: 1,
  defaults: {
    name: { value: '' },
    rules: { value: [{ name: 'Errors', match: '/error|fatal/i' }], validate: validateRules },
    rulesFile: { value: '' },
    digestMs: { value: '', validate: decimal('digestMs', 0, 2_592_000_000) },
    quietFrom: { value: '', validate: timeOfDay('quietFrom') },
    quietUntil: { value: '', validate: timeOfDay('quietUntil') },
    quietZone: { value: '' },
    stream: { value: false },
    sample: { value: '' },
  },
  paletteLabel: 'alert',
  label() {
    return textOf(this.name) || this._('herald-alert.name');
  },
  labelStyle,
  oneditprepare() {
    openForm(this);
    attachRuleList(this, (this.rules ?? []) as RuleData[]);
    attachTestBox(this);
  },
  oneditsave() {
    Object.assign(this, { rules: readRules(this) });
    closeForm.call(this);
  },
  oneditcancel: closeForm,
  oneditdelete: closeForm,
});
