/**
 * Runs a script's body with its arguments. A failure is shown as its message, with no stack.
 * @param {(args: string[]) => unknown} body
 */
export async function command(body) {
  try {
    await body(process.argv.slice(2));
  } catch (error) {
    if (error.stdout) process.stderr.write(error.stdout);
    console.error(error.constructor === Error || error.code ? error.message : error);
    process.exitCode = 1;
  }
}
