import type { Sandbox } from '../../duckdb/sandbox.ts';
import { parseQuery } from '../../duckdb/syntax.ts';
import { withExactFractions } from './exact-fractions.ts';
import type { QuerySyntax } from './exported-syntax.ts';
import { withRowIdsAsKeys } from './row-keys.ts';

/** DuckDB's syntax trees cut a string short at a NUL, which a folded `chr(0)` puts there. */
function spellNuls(exported: string): string {
  if (!exported.includes('\0')) return exported;
  return exported.replace(/"[^"]*"|(?:'[^']*')+/g, (quoted) =>
    quoted.startsWith("'") && quoted.includes('\0') ? `concat(${quoted.replaceAll('\0', "', chr(0), '")})` : quoted,
  );
}

export async function parseExported(sandbox: Sandbox, exported: string): Promise<QuerySyntax> {
  const syntax = withRowIdsAsKeys((await parseQuery(sandbox, spellNuls(exported))) as unknown as QuerySyntax);
  return exported.includes('quantile') ? withExactFractions(syntax) : syntax;
}
