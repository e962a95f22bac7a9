/**
 * The command line: its entry point, and the subcommands that read the configuration. Nothing else
 * in the daemon depends on it.
 */
@NullMarked
package dev.ephpm.kv.cli;

import org.jspecify.annotations.NullMarked;
