# shellcheck shell=bash
# Bash completion for sosgate. Commands and options come from the program's own help.

# Prints the subcommands or options in the help of the command that the arguments name.
_sosgate_section() {
  local section=$1
  shift
  "$@" --help 2>/dev/null | sed -n "/^$section:/,/^\$/p" | grep -oP '^  (-\w,)?\K[a-z-]{3,}'
}

_sosgate() {
  local current=${COMP_WORDS[COMP_CWORD]} command=("${COMP_WORDS[0]}") word choices
  choices=$(_sosgate_section Subcommands "${command[@]}")
  for word in "${COMP_WORDS[@]:1:COMP_CWORD-1}"; do
    if [[ -n $choices ]] && grep -qxF -- "$word" <<<"$choices"; then
      command+=("$word")
      choices=$(_sosgate_section Subcommands "${command[@]}")
    fi
  done
  case $current:${command[*]:1}:${COMP_WORDS[COMP_CWORD - 1]} in
    -*) choices=$(_sosgate_section Options "${command[@]}") ;;
    *:--control) choices= ;;
    *:--access | *:--core | *:--on) choices=$(ls /sys/class/net) ;;
    *":ctl route:route") ;;
    *":ctl route:"*) choices="out in" ;;
    *":ctl mode:"*) choices="enforce observe bypass" ;;
  esac
  mapfile -t COMPREPLY < <(compgen -W "$choices" -- "$current")
}

complete -o default -F _sosgate sosgate
