// What the REST API sends, as far as the page reads it, and the few types that its modules share.

type Child = Node | string | number | false | null | undefined | Child[];
type Tone = "good" | "warn" | "bad" | "info" | "plain";
/** `signal` is aborted when the user leaves the view. */
type View = (visit: { id: string; query: URLSearchParams; signal: AbortSignal }) => Promise<Child>;

type FitState = "queued" | "running" | "succeeded" | "failed" | "cancelled";
type Phase = "preparing" | "compiling" | "climbing" | "averaging" | "standard errors";
/** A number as it was typed: text that is no number is sent too, for the server to explain. */
type Typed = number | string;

interface Problem {
  code: string;
  message: string;
  field: string | null;
}
interface Warning {
  code: string;
  message: string;
  remedies?: { label: string; changes: Partial<Spec> }[];
}
interface Page<Item> {
  items: Item[];
  total: number;
}
interface Session {
  version: string;
  token_required: boolean;
  authenticated: boolean;
  limits: Record<string, number>;
}

interface Option {
  help: string;
  type: string;
  choices: string[];
  default: any;
  required: boolean;
}
interface Estimator {
  name: string;
  title: string;
  summary: string;
  keys: string[];
}
interface Family extends Estimator {
  form: "choice" | "outcome";
  formula: string;
  has_intercept: boolean;
  covariances: string[];
  estimators: Record<string, Estimator>;
  options: Record<string, Option>;
}
interface Analysis {
  name: string;
  summary: string;
  data: "never" | "for averages" | "always";
  download: boolean;
  options: Record<string, Option>;
}

/** The keys that the page reads. The family's `options` list them all. */
interface Spec {
  [key: string]: any;
  model: string;
  formula: string;
  case?: string;
  alternative?: string;
  columns?: Record<string, string | Record<string, string>>;
  alternatives?: string[];
  group?: string;
  random?: string;
  lower?: Typed | null;
  upper?: Typed | null;
}

interface Example {
  name: string;
  title: string;
  model_title: string;
  description: string;
  credit: string;
  spec: Spec;
}

interface ReadOptions {
  sheet?: string | null;
  encoding?: string | null;
  delimiter?: string | null;
  header_row?: Typed | null;
  decimal?: string | null;
  thousands?: string | null;
  missing?: string[];
}

interface Level {
  label: string;
  count: number;
}
interface Column {
  name: string;
  type: string;
  n_missing: number;
  n_distinct: number;
  levels: string[] | null;
  level_counts?: Level[] | null;
  has_order?: boolean;
  note: string | null;
}
interface DatasetSummary {
  id: string;
  name: string;
  created_at: string;
  n_rows: number;
  n_columns: number;
}

interface Dataset extends DatasetSummary {
  columns: Column[];
  preview: { columns: string[]; rows: unknown[][] };
  read_options: ReadOptions;
  sheets: string[];
  notes: string[];
  suggestions: Record<string, Spec | null> & { model: string | null };
  attributes: Record<string, string[]>;
}

interface FitCheck {
  n_units: number;
  parameters: string[];
  tables: ShownTable[];
  warnings: Warning[];
}

interface FitSummary {
  id: string;
  name: string;
  state: FitState;
  model: string;
  model_title: string;
  formula: string;
  converged: boolean | null;
  warning_codes: string[];
  loglik: number | null;
  dataset_id: string;
  dataset_name: string;
  created_at: string;
  started_at: string | null;
  finished_at: string | null;
}

interface Fit extends FitSummary {
  spec: Spec;
  queue_position: number | null;
  result: Result | null;
  error: Problem | null;
}
interface FittedModel extends Fit {
  result: Result;
}

interface Result {
  converged: boolean;
  n_units: number;
  n_rows: number;
  n_free: number;
  n_coefficients: number;
  iterations: number;
  loglik: number | null;
  aic: number | null;
  bic: number | null;
  parameters: { name: string }[];
  warnings: Warning[];
  summary: { levels?: Level[] };
  vcov: number[][] | null;
}

interface Progress {
  iteration: number;
  phase: Phase;
  parameters: Record<string, number>;
  fraction: number;
  seconds_left: number | null;
  loglik: number | null;
  averaging_from: number | null;
}

interface Variable {
  name: string;
  kind: "number" | "category";
  scope: "case" | "attribute" | "row";
  mean: number | number[] | null;
  levels: string[] | null;
}

interface Menu {
  analyses: string[];
  quantities: string[];
  quantity_labels: Record<string, string>;
  variables: Variable[];
  alternatives: string[];
  random_terms: string[];
  presets: { hypothesis: string; title: string }[];
}

interface ShownTable {
  title: string;
  columns: string[];
  rows: string[][];
  n_labels: number;
  rules: number[];
  centred: boolean;
  notes: string[];
}

interface Answer {
  title: string;
  notes: string[];
  warnings: Warning[];
  conclusion?: string;
  figure: Figure | null;
  tables: ShownTable[];
  exports: Record<"csv" | "latex" | "markdown", string>;
}

interface JournalTable extends Answer {
  available_rows: string[];
  available_statistics: Record<string, string>;
  exports: Answer["exports"] & { html: string };
}

interface Figure {
  data: Record<string, any>[];
  layout: Record<string, any>;
}

interface Plotly {
  react(element: HTMLElement, data: Figure["data"], layout: Figure["layout"], config: object): Promise<unknown>;
  toImage(figure: Figure, options: object): Promise<string>;
}

interface Window {
  Plotly: Plotly;
}
