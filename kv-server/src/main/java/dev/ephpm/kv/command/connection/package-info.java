/** The commands that concern a connection: logging in, protocol, and other clients. */
@NullMarked
package dev.ephpm.kv.command.connection;

import org.jspecify.annotations.NullMarked;
