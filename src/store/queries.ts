import { type SelectQueryBuilder, sql } from 'kysely';
import { asPage, type Page, type Paging } from '../paging';

export async function countOf<Tables, Table extends keyof Tables, Row>(
  query: SelectQueryBuilder<Tables, Table, Row>,
): Promise<number> {
  const row = await query
    .clearSelect()
    .clearOrderBy()
    .select(sql<number>`count(*)`.as('count'))
    .executeTakeFirstOrThrow();
  return Number((row as { count: number }).count);
}

export async function pageOf<Tables, Table extends keyof Tables, Row, Item>(
  query: SelectQueryBuilder<Tables, Table, Row>,
  paging: Paging,
  present: (row: Row) => Item,
): Promise<Page<Item>> {
  const rows = (await query
    .limit(paging.limit)
    .offset((paging.page - 1) * paging.limit)
    .execute()) as Row[];
  return asPage(rows.map(present), paging, await countOf(query));
}
