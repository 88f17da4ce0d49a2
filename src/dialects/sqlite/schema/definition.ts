import type { Member } from '../../ddl/shapes';
import { constantOf, isGroup, itemsIn, spanOf, tokensOf, unquote, type Token } from '../../ddl/sql-text';

// SQLite keeps a table's checks, collations and expressions only in the text that created it.

export interface Clause {
  /** Its first keyword after any name, such as `default`. `not null` is `null`, and `foreign key` is `references`. */
  kind: string;
  text: string;
  /** The columns that a key is on. */
  columns: string[];
  /** What is in a check's parentheses. */
  condition?: string;
}

export interface ColumnDefinition {
  name: string;
  /** The name and the type as they were written. */
  quoted: string;
  type: string;
  clauses: Clause[];
}

export interface Definition {
  columns: ColumnDefinition[];
  constraints: Clause[];
  /** Such as `without rowid`. */
  options: string;
}

const STARTS = /^(?:constraint|primary|not|null|unique|check|default|collate|references|generated|as|foreign)$/;
const TABLE_CONSTRAINT = /^(?:constraint|primary|unique|check|foreign)$/i;
const KINDS: Record<string, string | undefined> = { not: 'null', foreign: 'references', as: 'generated' };

const wordOf = (token: Token | undefined): string => token?.text.toLowerCase() ?? '';

function startsClause(tokens: Token[], at: number, clause: Token[] | undefined): boolean {
  const [word, previous] = [wordOf(tokens[at]), wordOf(tokens[at - 1])];
  if (!STARTS.test(word) || (word === 'not' && wordOf(tokens[at + 1]) !== 'null')) return false;
  if (!clause) return true;
  if (wordOf(clause[0]) === 'constraint' && clause.length <= 2) return false;
  if (word === 'references' && clause.some((token) => wordOf(token) === 'foreign')) return false;
  return !['not', 'set', 'default', 'always'].includes(previous) || wordOf(tokens[at - 2]) === 'set';
}

/** The tokens before the first clause, and the clauses. `column` is the one that they are written on, if any. */
function clausesOf(sql: string, tokens: Token[], column?: string): { lead: Token[]; clauses: Clause[] } {
  const lead: Token[] = [];
  const groups: Token[][] = [];
  tokens.forEach((token, at) => {
    if (startsClause(tokens, at, groups.at(-1))) groups.push([token]);
    else (groups.at(-1) ?? lead).push(token);
  });
  const clauses = groups.map((group): Clause => {
    const word = wordOf(group[wordOf(group[0]) === 'constraint' ? 2 : 0]);
    const list = group.find(isGroup)?.text;
    const text = spanOf(sql, group);
    if (word === 'check') return { kind: word, text, columns: [], condition: list?.slice(1, -1) };
    const named = (): string[] => itemsIn(list ?? '()').map((item) => unquote(tokensOf(item)[0]?.text ?? ' '));
    return { kind: KINDS[word] ?? word, text, columns: column === undefined ? named() : [column] };
  });
  return { lead, clauses };
}

export function parseDefinition(sql: string): Definition {
  const outer = tokensOf(sql);
  const body = outer.findIndex(isGroup);
  const definition: Definition = { columns: [], constraints: [], options: spanOf(sql, outer.slice(body + 1)) };
  for (const item of itemsIn(outer[body].text)) {
    const tokens = tokensOf(item);
    if (TABLE_CONSTRAINT.test(tokens[0].text)) {
      definition.constraints.push(...clausesOf(item, tokens).clauses);
      continue;
    }
    const name = unquote(tokens[0].text);
    const { lead, clauses } = clausesOf(item, tokens.slice(1), name);
    definition.columns.push({ name, quoted: tokens[0].text, type: spanOf(item, lead), clauses });
  }
  return definition;
}

/** The column and the values of a check such as `status in ('a', 'b')`. */
export function listedBy({ condition }: Pick<Clause, 'condition'>): { column: string; values: Member[] } | undefined {
  const tokens = tokensOf(condition ?? '');
  if (tokens.length === 1 && isGroup(tokens[0])) return listedBy({ condition: tokens[0].text.slice(1, -1) });
  if (tokens.length !== 3 || wordOf(tokens[1]) !== 'in' || !isGroup(tokens[2])) return undefined;
  const values: Member[] = [];
  for (const item of itemsIn(tokens[2].text)) {
    const value = constantOf(item);
    if (value === undefined) return undefined;
    values.push(item[0] === "'" ? value : Number(value));
  }
  return { column: unquote(tokens[0].text), values };
}

/** SQLite ignores the case of ASCII letters in names, and only of those. */
export function fold(name: string): string {
  return name.replace(/[A-Z]+/g, (letters) => letters.toLowerCase());
}
