/** RESP bytes to requests, and replies to bytes. Depends on Netty alone. */
@NullMarked
package dev.ephpm.resp;

import org.jspecify.annotations.NullMarked;
