/** Calls users' code after a statement or a commit, whose outcome its failure must not change. That becomes a warning. */
export async function callAndWarn(callback: () => unknown): Promise<void> {
  try {
    await callback();
  } catch (error) {
    process.emitWarning(error instanceof Error ? error : String(error));
  }
}
