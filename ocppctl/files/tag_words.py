"""The words with which tag lists say who may charge, in their headings and their cells."""

import re
import unicodedata

from ocppctl.values import squash

_STATUS_WORDS = {
    "Accepted": "accept active enabled allowed valid ok approved aktiv gültig freigegeben actif activo "
    "attivo actief 허용 승인 정상 사용 사용중 활성",
    "Blocked": "block inactive disabled deactivated denied locked suspended revoked banned lost stolen "
    "gesperrt inaktiv deaktiviert bloqué inactif bloqueado inactivo bloccato geblokkeerd "
    "차단 정지 중지 미사용 비활성 분실 사용불가 사용중지 사용정지",
    "Expired": "abgelaufen expiré 만료",
    "Invalid": "ungültig 무효",
    "ConcurrentTx": "",
}
STATUSES = tuple(_STATUS_WORDS)
_STATUS_OF = {word: name for name, words in _STATUS_WORDS.items() for word in (name.lower(), *words.split())}
_ANSWERS = {
    word: answer
    for answer, words in (
        (True, "yes y true t on 1 ja j wahr oui vrai si sí sim 예 네 참 o ○ ✓ ✔ ☑ ✅"),
        (True, "waar sì vero verdadero verdadeiro sant sann sand kyllä tosi tak prawda ano igen evet da"),
        (True, "да так はい 是"),
        (False, "onwaar falso nej nei falskt usann falsk ei epätosi nie fałsz ne nem hayır nu"),
        (False, "нет ні いいえ 否"),
        (False, "no n false f off 0 nein nee falsch non faux não 아니오 아니요 거짓 ✗ ✘ ☐ ❌"),
    )
    for word in words.split()
}

# Headings are matched as `headers.plain` gives them.
_SUBJECT = "(is|ist)?(tag|card|token|user|karte|카드|회원)?(is)?"
_QUESTION = "(flag|yn|여부|유무)?"
YES_ALLOWS = re.compile(
    f"{_SUBJECT}(active|activated|enabled?|allow(ed)?|valid|accepted|approved|authori[sz]ed|(can|may)charge"
    "|use(?=yn)|aktiv(iert)?|gültig|freigegeben|erlaubt|berechtigt|actif|activé|activ[oa]|attiv[oa]|actief"
    f"|사용(가능)?|활성화?|허용|승인|유효){_QUESTION}"
)
YES_BLOCKS = re.compile(
    f"{_SUBJECT}(block(ed)?|disabled?|deactivated|inactive|locked|suspended|revoked|banned|barred|denied"
    "|blacklist(ed)?|lost|stolen|deleted|del(?=yn)|expired|invalid|gesperrt|sperre|deaktiviert|inaktiv"
    "|bloquée?|désactivée?|bloquead[oa]|bloccat[oa]|geblokkeerd"
    f"|차단|(사용)?(정지|중지)|미사용|비활성화?|분실|삭제|해지){_QUESTION}"
)
ACCESS_HEADING = re.compile(
    "(block|lock|revok|suspen|delet|cancel|terminat)(ed|sion|ation)|block(list|reason)|blacklist|disabl"
    "|deactiv|status|expir|valid|sperr|gültig|ablauf|차단|정지|상태|만료|유효|해지"
)
REFUSAL_IN_TEXT = re.compile(
    r"\b(blocked|disabled|deactivated|inactive|locked|suspended|revoked|banned|denied|rejected|lost|stolen"
    r"|expired|invalid|cancell?ed|terminated|deleted|do not use|not (allowed|active|valid)"
    r"|gesperrt|verloren|gestohlen|abgelaufen)\b|차단|분실|만료|해지|퇴사|탈퇴|사용 ?(불가|정지|중지)",
    re.IGNORECASE,
)
NUMBER_HEADING = re.compile(r".*(id|pk|count|number|index|level|floor|번호|횟수)|n[or]|row|순번|연번|")
HISTORY_HEADING = re.compile(
    "(date(of)?)?(creat|updat|modif|chang|add|issue|regist|last(use|seen|charg|updat|modif)|birth|join"
    "|erstellt|angelegt|geändert|ausgegeben|등록|생성|수정|발급|가입|최근|생년).*"
)


def folded(text: str) -> str:
    return squash(unicodedata.normalize("NFKC", text)).rstrip(".")


def status_of(text: str) -> str | None:
    return _STATUS_OF.get(folded(text))


def yes_or_no(text: str) -> bool | None:
    return _ANSWERS.get(folded(text))
