import { closest } from 'fastest-levenshtein';
import { VeerError } from './errors.ts';
import { profileOf, type RunnerProfile } from './profile.ts';
import type { Environment, SettingValues } from './request.ts';
import { REQUIRED_RULES, type RuleName } from './rules.ts';
import { SETTING_LIST, type SettingDefinition } from './setting-list.ts';
import { MB } from './sizes.ts';
import { whatInstead, whyIgnored, whyRefused } from './spark-keys.ts';

type List = typeof SETTING_LIST;
type Parsed = { -readonly [Name in keyof List]: List[Name] extends SettingDefinition<infer T> ? T : never };

/** Settings with every default and ceiling applied. */
export type Settings = Readonly<
  Parsed & {
    minPartitionBytes: number;
    memorySizesMb: number[];
    maxConcurrency: number;
    profile: RunnerProfile;
    /** The most that a task should read from a shuffle: the advisory size, unless that is left to the profile. */
    largestReadBytes: number;
    /** Whether the user has named the time zone, even if it is the default one. */
    isTimeZoneSet: boolean;
    /** The settings that the user has named, where the others are defaults of Veer or of the runner. */
    given: readonly (keyof Parsed)[];
  }
>;

export const DEFAULT_MEMORY_SIZES_MB = [1024, 1769, 3008];

const DEFINITIONS: [string, SettingDefinition<unknown>][] = Object.entries(SETTING_LIST);
const BY_KEY = new Map(
  DEFINITIONS.flatMap(([name, definition]) =>
    [definition.key, ...definition.aliases].map((key) => [key, { name, definition }] as const),
  ),
);

/** The definition of a key or one of its aliases. */
export function findSetting(key: string): SettingDefinition<unknown> | undefined {
  return BY_KEY.get(key)?.definition;
}

function parseValues(values: SettingValues, warnings: string[]): Parsed {
  const parsed = Object.fromEntries(
    DEFINITIONS.map(([name, { kind, defaultText }]) => [name, kind.parse(defaultText)]),
  );
  for (const [key, value] of Object.entries(values)) {
    const text = String(value).trim();
    const known = BY_KEY.get(key);
    if (known) {
      const { kind } = known.definition;
      parsed[known.name] = kind.parse(text);
      if (parsed[known.name] !== undefined) continue;
      throw new VeerError('INVALID_INPUT', `Setting ${key} must be ${kind.expected}, not "${text.slice(0, 100)}"`);
    }
    const refusal = whyRefused(key, text);
    if (refusal) throw new VeerError('UNSUPPORTED', `Setting ${key}=${text} is not supported: ${refusal}`);
    const reason = whyIgnored(key);
    if (!reason) {
      const shown = key.slice(0, 200);
      const advice = whatInstead(shown) ?? `Did you mean ${closest(shown, [...BY_KEY.keys()])}?`;
      throw new VeerError('INVALID_INPUT', `Unknown setting ${shown}. ${advice}`);
    }
    warnings.push(`Setting ${key} has no effect: ${reason}`);
  }
  return parsed as Parsed;
}

function memorySizesWithin(asked: number[] | null, offered: number[] | undefined): number[] {
  const missing = asked?.find((sizeMb) => offered && !offered.includes(sizeMb));
  if (missing) {
    throw new VeerError(
      'INVALID_INPUT',
      `Setting veer.memorySizesMb names ${missing}, but this stack has ${offered?.join(', ')}`,
    );
  }
  return asked ?? offered?.toSorted((a, b) => a - b) ?? DEFAULT_MEMORY_SIZES_MB;
}

function disabledRules(parsed: Parsed): { rules: RuleName[]; warnings: string[] } {
  const switches: [RuleName, boolean][] = [
    ['coalesce', parsed.coalesce],
    ['skew-split', parsed.skewJoin],
    ['local-read', parsed.localRead],
    ['empty', parsed.emptyPropagation],
    ['single-task', parsed.singleTaskBytes > 0],
  ];
  const warnings = REQUIRED_RULES.filter((rule) => parsed.disabledRules.includes(rule)).map(
    (rule) => `Rule ${rule} in veer.rules.disabled has no effect: some queries cannot run without it`,
  );
  for (const name of parsed.excludedRules) {
    if (name.endsWith('AQEPropagateEmptyRelation')) switches.push(['empty', false]);
    else warnings.push(`Excluded rule ${name} has no counterpart: use veer.rules.disabled`);
  }
  return { rules: [...parsed.disabledRules, ...switches.filter(([, on]) => !on).map(([rule]) => rule)], warnings };
}

/** Checks `values`, and throws an error that names the first bad key. */
export function resolveSettings(
  values: SettingValues,
  { concurrency, ceilings, diskMb }: Pick<Environment, 'concurrency' | 'ceilings' | 'diskMb'>,
): { settings: Settings; warnings: string[] } {
  const warnings: string[] = [];
  const profile = profileOf({ ceilings, diskMb });
  const parsed = parseValues({ ...profile.defaults, ...values }, warnings);
  const disabled = disabledRules(parsed);
  warnings.push(...disabled.warnings);
  const capped = (key: string, asked: number | null, ceiling: number | undefined): number | null => {
    if (asked === null || ceiling === undefined || asked <= ceiling) return asked;
    warnings.push(`Setting ${key} is held to this stack's ceiling of ${ceiling}`);
    return ceiling;
  };
  const initial = parsed.adaptive && parsed.coalesce ? parsed.initialPartitionNum : null;
  const keepsAdvisory = SETTING_LIST.advisoryBytes.key in values || !parsed.parallelismFirst;
  const settings: Settings = {
    ...parsed,
    profile,
    largestReadBytes: Math.max(parsed.advisoryBytes, keepsAdvisory ? 0 : profile.largestReadBytes),
    given: Object.keys(values).flatMap((key) => (BY_KEY.get(key)?.name as keyof Parsed | undefined) ?? []),
    isTimeZoneSet: SETTING_LIST.timeZone.key in values,
    shufflePartitions: initial ?? (parsed.autoOptimizeShuffle ? null : parsed.shufflePartitions),
    minPartitionBytes:
      parsed.minPartitionBytes ??
      (parsed.minPartitionNum === null ? Math.min(MB, Math.floor(parsed.advisoryBytes / 5)) : 1),
    disabledRules: disabled.rules,
    memorySizesMb: memorySizesWithin(parsed.memorySizesMb, ceilings?.memorySizesMb),
    maxConcurrency: capped('veer.maxConcurrency', parsed.maxConcurrency, ceilings?.concurrency) ?? concurrency,
    maxCostUsd: capped('veer.maxCostUsd', parsed.maxCostUsd, ceilings?.costUsd) ?? ceilings?.costUsd ?? null,
  };
  return { settings, warnings };
}

export function isEnabled(settings: Settings, rule: RuleName): boolean {
  return settings.adaptive && !settings.disabledRules.includes(rule);
}
