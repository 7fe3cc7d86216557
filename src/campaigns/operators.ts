export const OPERATORS = [
  ...(['eq', 'neq', 'gt', 'gte', 'lt', 'lte', 'contains', 'in', 'not_in', 'exists', 'not_exists'] as const),
  ...(['within_last_days', 'older_than_days', 'within_next_days'] as const),
] as const;
