import { type EditedNode, inputOf } from '../../shared/editor/node';
import type { RuleData } from './rule-data';
import { buildRuleRow } from './rule-row';

export function attachRuleList(node: EditedNode, rules: RuleData[]): void {
  const list = inputOf(node, 'rule-list');
  list.editableList<RuleData>({
    sortable: true,
    removable: true,
    height: 'auto',
    scrollOnAdd: false,
    addItem: (container, _index, rule) => void container.data('read', buildRuleRow(node, container, rule)),
    removeItem: () => void list.trigger('change'),
  });
  list.editableList('addItems', rules);
}

export function readRules(node: EditedNode): RuleData[] {
  const rows = inputOf(node, 'rule-list').find('.herald-rule').toArray();
  return rows.map((row) => JSON.parse(JSON.stringify(($(row).data('read') as () => RuleData)())) as RuleData);
}
