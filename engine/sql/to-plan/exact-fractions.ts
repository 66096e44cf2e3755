import { asDecimals } from '../../plan/ranges/quantiles.ts';
import {
  argumentsOf,
  type ExpressionSyntax,
  literalOf,
  type QuerySyntax,
  replaceExpressions,
} from './exported-syntax.ts';

function isDiscrete({ function_name: name }: ExpressionSyntax): boolean {
  return name === 'quantile' || name === 'quantile_disc';
}

function asWritten(fraction: ExpressionSyntax): ExpressionSyntax {
  const list = fraction.child?.function_name === 'list_value' ? fraction.child : undefined;
  const numbers = (list ? argumentsOf(list) : [fraction]).map((each) => Number(literalOf(each)?.text));
  // Only a DOUBLE has the -0 that counts from the top.
  const decimals = numbers.every((each) => each === 0) ? undefined : asDecimals(numbers);
  const literals = decimals?.map((text) => ({
    class: 'CONSTANT',
    type: 'VALUE_CONSTANT',
    literal: { kind: 'NUMERIC', text },
  }));
  if (!list) return literals?.[0] ?? fraction;
  return literals ? { ...list, arguments: literals.map((expression) => ({ name: '', expression })) } : fraction;
}

/**
 * DuckDB finds the place of a discrete quantile exactly if its fraction is a decimal, but exports every fraction as a
 * DOUBLE. 0.68 of 600 values would then be the 409th, and not the 408th.
 */
export function withExactFractions(syntax: QuerySyntax): QuerySyntax {
  return replaceExpressions(syntax, (call) => {
    if (!isDiscrete(call)) return undefined;
    const args = call.arguments?.map((each, i) =>
      i === 1 ? { ...each, expression: asWritten(each.expression) } : each,
    );
    return { ...call, arguments: args };
  });
}
