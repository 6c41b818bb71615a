// What the store's operations need of a database. Their SQL is what SQLite and PostgreSQL share.

/** A statement or a part of one. Its values travel as parameters, never as text. */
export class Sql {
  constructor(
    private readonly parts: readonly string[],
    private readonly values: readonly unknown[],
  ) {}

  /** `placeholder` is called for each value, in order. */
  render(placeholder: (value: unknown) => string): string {
    return this.values.reduce<string>(
      (text, value, index) =>
        text +
        (value instanceof Sql ? value.render(placeholder) : placeholder(value)) +
        this.parts[index + 1],
      this.parts[0] ?? '',
    );
  }
}

export const sql = (parts: TemplateStringsArray, ...values: unknown[]): Sql => new Sql(parts, values);

/** For `IN`, with a few values and at least one. */
export const list = (values: readonly unknown[]): Sql =>
  new Sql(['(', ...values.slice(1).map(() => ', '), ')'], values);

/**
 * Stands for `= ` any of the items, however many. The statement may run once for each item or group of
 * items, with the rows joined. So it has one of these at most, and neither orders nor limits across items.
 */
export class OneOf {
  constructor(readonly items: readonly (string | number)[]) {}
}

export const oneOf = (items: Iterable<string | number>): OneOf => new OneOf([...new Set(items)]);

interface Types {
  integer: number;
  text: string;
  bytes: Uint8Array;
}

/** A question mark allows NULL. */
export type ColumnType = `${keyof Types}${'' | '?'}`;
type Columns = Readonly<Record<string, ColumnType>>;

export interface Table<Own extends Columns = Columns> {
  readonly name: string;
  readonly columns: Own;
}

export const table = <const Own extends Columns>(name: string, columns: Own): Table<Own> => ({
  name,
  columns,
});

type ValueOf<Type> = Type extends `${infer Base extends keyof Types}?`
  ? Types[Base] | null | undefined
  : Types[Type & keyof Types];

export type Row<T extends Table = Table> = { [Column in keyof T['columns']]: ValueOf<T['columns'][Column]> };

/** Hints, which only PostgreSQL needs. */
export interface Manner {
  /** Plan it once. Only for a statement whose best plan is the same for any values. */
  readonly prepared?: boolean;
  /** Its time grows with the CA. */
  readonly long?: boolean;
}

export type Position = readonly [notAfter: number, id: number];

/** Both indexes of certificates are ordered by expiry within each kind and state, so a search merges a few short runs. */
export interface IndexRange {
  readonly family: string | undefined;
  readonly template: string | undefined;
  readonly names: readonly string[] | undefined;
  readonly states: readonly number[];
  /** The hits expire at `earliest` or later, and lie before `end`. */
  readonly earliest: number;
  readonly end: Position;
  readonly limit: number;
}

export interface Database {
  query<Result>(statement: Sql, manner?: Manner): Promise<Result[]>;
  insert<T extends Table>(table: T, rows: readonly Row<T>[], onConflict?: string): Promise<void>;
  /** Sets the given columns of the row with each `id`. All rows give the same ones. */
  update<T extends Table>(table: T, rows: readonly (Partial<Row<T>> & { id: number })[]): Promise<void>;
  delete<T extends Table>(table: T, rows: readonly Row<T>[]): Promise<void>;
  /** Runs `select` for the certificates `c` in the range, by falling position. Each planner needs its own form of this. */
  search<Result>(select: Sql, range: IndexRange): Promise<Result[]>;
}

/** The next value of a table's first column. Needs the write lock. A sequence would leave gaps, and not survive a move. */
export async function nextId(db: Database, { name, columns }: Table): Promise<number> {
  const statement = new Sql([`SELECT max(${Object.keys(columns)[0]}) AS last FROM ${name}`], []);
  const [row] = await db.query<{ last: number | null }>(statement, { prepared: true });
  return (row?.last ?? 0) + 1;
}

/** How many rows are read or written at a time, so that no step takes long or needs much memory. */
export const PART = 1000;

export function* inParts<Item>(items: Iterable<Item>): Generator<Item[]> {
  let part: Item[] = [];
  for (const item of items) {
    if (part.push(item) < PART) continue;
    yield part;
    part = [];
  }
  if (part.length > 0) yield part;
}
