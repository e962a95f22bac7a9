/** The commands on strings, as text, numbers and bits. */
@NullMarked
package dev.ephpm.kv.command.string;

import org.jspecify.annotations.NullMarked;
