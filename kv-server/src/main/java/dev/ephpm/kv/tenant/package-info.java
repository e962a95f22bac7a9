/** Who may log in, and to which keyspace. Knows nothing of commands or sockets. */
@NullMarked
package dev.ephpm.kv.tenant;

import org.jspecify.annotations.NullMarked;
