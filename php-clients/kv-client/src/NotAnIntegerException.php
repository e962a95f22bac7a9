<?php

declare(strict_types=1);

namespace Ephpm\Kv;

/** A counter could not be changed: its value is no integer, or the result would overflow. */
final class NotAnIntegerException extends KvException
{
    public function __construct(?\Throwable $previous = null)
    {
        parent::__construct('The value is not an integer, or the result is out of range.', 0, $previous);
    }
}
