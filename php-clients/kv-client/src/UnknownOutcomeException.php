<?php

declare(strict_types=1);

namespace Ephpm\Kv;

/** A write was sent and no reply came. It may have been applied, so it was not sent again. */
final class UnknownOutcomeException extends ConnectionException
{
}
