/** MULTI, EXEC and WATCH. */
@NullMarked
package dev.ephpm.kv.command.transaction;

import org.jspecify.annotations.NullMarked;
