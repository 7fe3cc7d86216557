import { TIME_OF_DAY } from '../../src/weekdays';
import { closeForm, openForm } from '../shared/editor/form';
import { labelStyle, type Properties, textOf, valueOf } from '../shared/editor/node';
import { attachRowList } from '../shared/editor/row-list';
import { decimal, explaining, validator } from '../shared/editor/validators';
import { problemOf, type RuleData } from './editor/rule-data';
import { ruleRow } from './editor/rule-row';
import { attachTestBox } from './editor/test-box';

let readRules: () => RuleData[];

const validateRules = explaining((value, node) => {
  const rules = (Array.isArray(value) ? value : []) as RuleData[];
  const problem =
    rules.length === 0 && !valueOf(node, 'rulesFile')
      ? 'none'
      : rules.map((rule) => problemOf(rule, rules)).find(Boolean);
  return problem && node._(`herald-alert.invalid.${problem}`);
});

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
    readRules = attachRowList(this, 'rule-list', (this.rules ?? []) as RuleData[], (rule) => ruleRow(this, rule));
    attachTestBox(this, readRules);
  },
  oneditsave() {
    Object.assign(this, { rules: readRules() });
    closeForm.call(this);
  },
  oneditcancel: closeForm,
  oneditdelete: closeForm,
});
