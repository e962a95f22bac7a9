/** Sets up Logback. The rest of the daemon knows only SLF4J. */
@NullMarked
package dev.ephpm.kv.cli.logging;

import org.jspecify.annotations.NullMarked;
