/** The commands on keys of any type, and on whole databases. */
@NullMarked
package dev.ephpm.kv.command.key;

import org.jspecify.annotations.NullMarked;
