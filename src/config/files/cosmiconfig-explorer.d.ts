/** cosmiconfig ships this module without its types. */
declare module 'cosmiconfig/dist/ExplorerSync.js' {
  export class ExplorerSync {
    constructor(options: Readonly<Record<string, unknown>>);
    load(file: string): { readonly config: import('../keys.js').Layer } | null;
  }
}
