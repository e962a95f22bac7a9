/** The subcommands that talk to a running daemon, and their connection. Uses RESP alone. */
@NullMarked
package dev.ephpm.kv.cli.client;

import org.jspecify.annotations.NullMarked;
