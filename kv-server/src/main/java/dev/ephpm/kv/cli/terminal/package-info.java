/** What every subcommand shares: the process's streams and environment, and how to fail. */
@NullMarked
package dev.ephpm.kv.cli.terminal;

import org.jspecify.annotations.NullMarked;
