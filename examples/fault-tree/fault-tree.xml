<?xml version="1.0" encoding="UTF-8"?>
<!-- A made-up cooling system: two trains, each a pump and a valve, behind one strainer.
     The same tree at three ages. Its parameters come from a release's open-psa.xml. -->
<opsa-mef>
  <define-fault-tree name="age5y">
    <define-gate name="no-cooling-at-5">
      <or><basic-event name="strainer-plugs"/><gate name="both-trains"/></or>
    </define-gate>
    <define-gate name="both-trains" role="private">
      <and><gate name="train1"/><gate name="train2"/></and>
    </define-gate>
    <define-gate name="train1" role="private">
      <or><basic-event name="start1"/><basic-event name="run1"/><basic-event name="open1"/></or>
    </define-gate>
    <define-basic-event name="start1" role="private"><parameter name="age5y-pump-start"/></define-basic-event>
    <define-basic-event name="open1" role="private"><parameter name="age5y-valve-open"/></define-basic-event>
    <define-basic-event name="run1" role="private">
      <exponential><parameter name="age5y-pump-run" unit="hours-1"/><parameter name="mission"/></exponential>
    </define-basic-event>
    <define-gate name="train2" role="private">
      <or><basic-event name="start2"/><basic-event name="run2"/><basic-event name="open2"/></or>
    </define-gate>
    <define-basic-event name="start2" role="private"><parameter name="age5y-pump-start"/></define-basic-event>
    <define-basic-event name="open2" role="private"><parameter name="age5y-valve-open"/></define-basic-event>
    <define-basic-event name="run2" role="private">
      <exponential><parameter name="age5y-pump-run" unit="hours-1"/><parameter name="mission"/></exponential>
    </define-basic-event>
  </define-fault-tree>
  <define-fault-tree name="age25y">
    <define-gate name="no-cooling-at-25">
      <or><basic-event name="strainer-plugs"/><gate name="both-trains"/></or>
    </define-gate>
    <define-gate name="both-trains" role="private">
      <and><gate name="train1"/><gate name="train2"/></and>
    </define-gate>
    <define-gate name="train1" role="private">
      <or><basic-event name="start1"/><basic-event name="run1"/><basic-event name="open1"/></or>
    </define-gate>
    <define-basic-event name="start1" role="private"><parameter name="age25y-pump-start"/></define-basic-event>
    <define-basic-event name="open1" role="private"><parameter name="age25y-valve-open"/></define-basic-event>
    <define-basic-event name="run1" role="private">
      <exponential><parameter name="age25y-pump-run" unit="hours-1"/><parameter name="mission"/></exponential>
    </define-basic-event>
    <define-gate name="train2" role="private">
      <or><basic-event name="start2"/><basic-event name="run2"/><basic-event name="open2"/></or>
    </define-gate>
    <define-basic-event name="start2" role="private"><parameter name="age25y-pump-start"/></define-basic-event>
    <define-basic-event name="open2" role="private"><parameter name="age25y-valve-open"/></define-basic-event>
    <define-basic-event name="run2" role="private">
      <exponential><parameter name="age25y-pump-run" unit="hours-1"/><parameter name="mission"/></exponential>
    </define-basic-event>
  </define-fault-tree>
  <define-fault-tree name="age40y">
    <define-gate name="no-cooling-at-40">
      <or><basic-event name="strainer-plugs"/><gate name="both-trains"/></or>
    </define-gate>
    <define-gate name="both-trains" role="private">
      <and><gate name="train1"/><gate name="train2"/></and>
    </define-gate>
    <define-gate name="train1" role="private">
      <or><basic-event name="start1"/><basic-event name="run1"/><basic-event name="open1"/></or>
    </define-gate>
    <define-basic-event name="start1" role="private"><parameter name="age40y-pump-start"/></define-basic-event>
    <define-basic-event name="open1" role="private"><parameter name="age40y-valve-open"/></define-basic-event>
    <define-basic-event name="run1" role="private">
      <exponential><parameter name="age40y-pump-run" unit="hours-1"/><parameter name="mission"/></exponential>
    </define-basic-event>
    <define-gate name="train2" role="private">
      <or><basic-event name="start2"/><basic-event name="run2"/><basic-event name="open2"/></or>
    </define-gate>
    <define-basic-event name="start2" role="private"><parameter name="age40y-pump-start"/></define-basic-event>
    <define-basic-event name="open2" role="private"><parameter name="age40y-valve-open"/></define-basic-event>
    <define-basic-event name="run2" role="private">
      <exponential><parameter name="age40y-pump-run" unit="hours-1"/><parameter name="mission"/></exponential>
    </define-basic-event>
  </define-fault-tree>
  <model-data>
    <define-parameter name="mission" unit="hours"><float value="24"/></define-parameter>
    <define-basic-event name="strainer-plugs">
      <exponential><parameter name="generic-strainer-plugs" unit="hours-1"/><parameter name="mission"/></exponential>
    </define-basic-event>
  </model-data>
</opsa-mef>
