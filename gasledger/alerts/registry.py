"""Makes the destinations that `[alerts]` names. Each protocol is imported only if the plant uses it."""

from calc.core.errors import BadInput
from gasledger.alerts.destination import Destination
from gasledger.installation.alerts_table import Alerts, Email, Mqtt, Webhook


def destinations(settings: Alerts, plant: str) -> dict[str, Destination]:
    made = {}
    for name, table in settings:
        try:
            if isinstance(table, Webhook | Email | Mqtt):
                made[name] = _destination(table, plant)
        except BadInput as error:
            raise BadInput(f"alerts.{name}: {error}") from error
    return made


def _destination(table: Webhook | Email | Mqtt, plant: str) -> Destination:
    if isinstance(table, Webhook):
        from gasledger.alerts.webhook import Poster

        return Poster(table)
    if isinstance(table, Email):
        from gasledger.alerts.mail import Mailer

        return Mailer(table)
    from gasledger.alerts.mqtt import Announcer

    return Announcer(table, plant)
