import { countOf } from './queries';
import type { Db } from './store';

/** Few and small documents of one kind, such as rules, by id and in the order of their making. */
export class Shelf<Document> {
  constructor(private readonly name: string) {}

  async all(db: Db): Promise<Document[]> {
    const rows = await db
      .selectFrom('herald_documents')
      .select('body')
      .where('shelf', '=', this.name)
      .orderBy('seq')
      .execute();
    return rows.map(({ body }) => JSON.parse(body) as Document);
  }

  async get(db: Db, id: string): Promise<Document | undefined> {
    const row = await db
      .selectFrom('herald_documents')
      .select('body')
      .where('shelf', '=', this.name)
      .where('id', '=', id)
      .executeTakeFirst();
    return row && (JSON.parse(row.body) as Document);
  }

  async count(db: Db): Promise<number> {
    return countOf(db.selectFrom('herald_documents').where('shelf', '=', this.name));
  }

  async put(db: Db, id: string, document: Document): Promise<Document> {
    const body = JSON.stringify(document);
    await db
      .insertInto('herald_documents')
      .values({ shelf: this.name, id, body })
      .onConflict((conflict) => conflict.columns(['shelf', 'id']).doUpdateSet({ body }))
      .execute();
    return document;
  }

  async remove(db: Db, id: string): Promise<void> {
    await db.deleteFrom('herald_documents').where('shelf', '=', this.name).where('id', '=', id).execute();
  }
}
