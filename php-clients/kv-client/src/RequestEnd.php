<?php

declare(strict_types=1);

namespace Ephpm\Kv;

use Closure;

/**
 * Runs code at the very end of a request. A fatal error skips destructors, and an exit or error in one
 * shutdown function skips the others, but PHP always closes streams, and then tells their filters.
 *
 * @internal
 */
final class RequestEnd extends \php_user_filter
{
    private const NAME = 'ephpm-kv.request-end';

    /** @return resource the callback runs when this is freed, or else when the request ends */
    public static function call(Closure $callback): mixed
    {
        \stream_filter_register(self::NAME, self::class);
        $stream = \fopen('php://memory', 'r');
        \stream_filter_append($stream, self::NAME, \STREAM_FILTER_READ, $callback);
        return $stream;
    }

    public function onClose(): void
    {
        ($this->params)();
    }
}
