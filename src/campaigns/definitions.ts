import * as z from 'zod';
import { name } from '../rest/fields';
import { parseInput } from '../rest/operation';
import { digest } from '../store/ids';
import { Shelf } from '../store/shelf';
import type { Campaigns } from './campaigns';
import { notFound } from './data/collections';
import { collectionFields, collectionName, type Rule, ruleFields, type Template, templateFields } from './schemas';

const Definitions = z.strictObject({
  collections: z
    .array(collectionFields.extend({ name: collectionName }))
    .max(100)
    .default([]),
  templates: z.array(templateFields).max(500).default([]),
  rules: z
    .array(ruleFields.omit({ templateId: true }).extend({ template: name() }))
    .max(500)
    .default([]),
});

/** The document that a definition became, and the digest of that definition. */
interface Origin {
  id: string;
  digest: string;
}

/**
 * Puts in place what a flow brings along, as it may at every start. A definition acts when it is new or has changed.
 * Otherwise what people have edited or deleted stays so: a rule that came back would write to everybody again.
 * Gives the names of the changed definitions whose documents have been deleted.
 */
export async function define(campaigns: Campaigns, given: unknown): Promise<string[]> {
  const { catalogue, options } = campaigns;
  const { store, settings } = options;
  const { collections, templates, rules } = parseInput(Definitions, given);
  const origins = new Shelf<Origin>(`definitions:${settings.tenant}`);
  const keyOf = (kind: string, named: string): string => `${kind}:${named.toLowerCase()}`;
  const deleted: string[] = [];

  async function find<Document extends Template | Rule>(
    kind: string,
    named: string,
    known: Document[],
  ): Promise<{ origin?: Origin; document?: Document }> {
    const origin = await store.read((db) => origins.get(db, keyOf(kind, named)));
    const document = known.find((other) =>
      origin ? other.id === origin.id : other.name.toLowerCase() === named.toLowerCase(),
    );
    return { origin, document };
  }

  async function apply<Document extends Template | Rule>(
    kind: string,
    definition: { name: string },
    known: Document[],
    save: (before?: Document) => Promise<Document>,
  ): Promise<void> {
    const { origin, document } = await find(kind, definition.name, known);
    const latest = digest(JSON.stringify(definition));
    if (origin?.digest === latest) return;
    if (origin && !document) return void deleted.push(definition.name);
    // One that people made under this name is taken as it is.
    const { id } = document && !origin ? document : await save(document);
    await store.write((db) => origins.put(db, keyOf(kind, definition.name), { id, digest: latest }));
  }

  for (const collection of collections)
    await campaigns.collections.define(collection.name, (known) => known ?? collection);
  for (const template of templates)
    await apply('template', template, await catalogue.templates(), (before) =>
      campaigns.saveTemplate({ ...template, isActive: (before ?? template).isActive }, before?.id),
    );
  for (const definition of rules)
    await apply('rule', definition, await catalogue.rules(), async (before) => {
      const { template, ...rule } = definition;
      const { document } = await find('template', template, await catalogue.templates());
      if (!document) throw notFound('template', template);
      return campaigns.saveRule({ ...rule, templateId: document.id, isActive: (before ?? rule).isActive }, before?.id);
    });
  return deleted;
}
